// Sends ready-made records to a topic with franz-go, as fast as it can.
// It prints how many were acknowledged, and the seconds and CPU seconds that took.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"sync"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

func cpuSeconds() float64 {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		log.Fatal(err)
	}
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}

func main() {
	broker := flag.String("broker", "", "HOST:PORT")
	topic := flag.String("topic", "", "the topic, which must exist")
	count := flag.Int("records", 0, "how many records")
	size := flag.Int("size", 0, "the bytes of each")
	flag.Parse()

	// Idempotence and acks=all are the library's defaults. Its default compression is not ours.
	client, err := kgo.NewClient(
		kgo.SeedBrokers(*broker),
		kgo.DefaultProduceTopic(*topic),
		kgo.ProducerBatchCompression(kgo.NoCompression()),
		kgo.ProducerLinger(10*time.Millisecond),
		kgo.MaxBufferedRecords(200_000),
	)
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	value := make([]byte, *size)
	for i := range value {
		value[i] = byte(rand.IntN(256))
	}
	ctx := context.Background()
	// Connecting is not timed.
	if err := client.ProduceSync(ctx, &kgo.Record{Value: value}).FirstErr(); err != nil {
		log.Fatal(err)
	}

	// Records are used again, to spare the garbage collector. The library runs one callback at a time.
	spare := sync.Pool{New: func() any { return new(kgo.Record) }}
	acknowledged := 0
	settle := func(record *kgo.Record, err error) {
		if err != nil {
			log.Fatal(err)
		}
		acknowledged++
		spare.Put(record)
	}

	began, cpuBefore := time.Now(), cpuSeconds()
	for range *count {
		record := spare.Get().(*kgo.Record)
		*record = kgo.Record{Value: value}
		client.Produce(ctx, record, settle)
	}
	if err := client.Flush(ctx); err != nil {
		log.Fatal(err)
	}
	fmt.Println(acknowledged, time.Since(began).Seconds(), cpuSeconds()-cpuBefore)
}
