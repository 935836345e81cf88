import java.io.*;
import java.time.Duration;
import java.util.*;
import org.apache.avro.Schema;
import org.apache.avro.file.DataFileReader;
import org.apache.avro.generic.*;
import org.apache.avro.io.*;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.internals.BuiltInPartitioner;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.*;

/** ReadEdges BROKERS SCHEMA SOURCE...: print as JSON each record of files, and of topics named *.KEY.FORMAT. */
public class ReadEdges {
    public static void main(String[] args) throws Exception {
        var reader = new GenericDatumReader<GenericRecord>(new Schema.Parser().parse(new File(args[1])));
        for (String source : Arrays.copyOfRange(args, 2, args.length)) {
            if (source.startsWith("/")) {
                try (var file = new DataFileReader<GenericRecord>(new File(source), new GenericDatumReader<>())) {
                    file.forEach(edge -> System.out.printf("[\"%s\", %s]%n", source, edge));
                }
            } else {
                readTopic(args[0], source, reader);
            }
        }
    }

    static void readTopic(String brokers, String topic, DatumReader<GenericRecord> reader) throws IOException {
        Map<String, Object> settings = Map.of("bootstrap.servers", brokers, "fetch.max.wait.ms", 10);
        var raw = new ByteArrayDeserializer();
        String[] name = topic.split("\\.");
        try (var consumer = new KafkaConsumer<>(settings, raw, raw)) {
            var partitions = consumer.partitionsFor(topic).stream()
                .map(each -> new TopicPartition(topic, each.partition())).toList();
            consumer.assign(partitions);
            consumer.seekToBeginning(partitions);
            long left = consumer.endOffsets(partitions).values().stream().mapToLong(end -> end).sum();
            while (left > 0) {
                for (var message : consumer.poll(Duration.ofSeconds(1))) {
                    GenericRecord edge = reader.read(null, DecoderFactory.get().binaryDecoder(message.value(), null));
                    byte[] key = key(edge, name[1], name[2]);
                    System.out.printf("[\"%s\", %s, %b, %d, %d]%n", topic, edge, Arrays.equals(key, message.key()),
                        message.partition(), BuiltInPartitioner.partitionForKey(key, partitions.size()));
                    left--;
                }
            }
        }
    }

    /** The key that a Java producer would have sent. */
    static byte[] key(GenericRecord edge, String key, String format) throws IOException {
        var fields = key.equals("pair") ? List.of("src", "dst") : List.of(key);
        var numbers = fields.stream().map(field -> (Long) edge.get(field)).toList();
        if (format.equals("long")) {
            return new LongSerializer().serialize("", numbers.get(0));
        }
        if (format.equals("string")) {
            return new StringSerializer().serialize("", String.join(",", numbers.stream().map(String::valueOf).toList()));
        }
        var bytes = new ByteArrayOutputStream();
        var encoder = EncoderFactory.get().directBinaryEncoder(bytes, null);
        for (long number : numbers) {
            encoder.writeLong(number);
        }
        return bytes.toByteArray();
    }
}
