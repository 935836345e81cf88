import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.producer.ProducerConfig;
import org.apache.kafka.common.config.ConfigDef;

/** Prints every setting that has a default, as two properties files: the producer's, then the consumer's. */
public class PrintDefaults {
    public static void main(String[] arguments) {
        for (ConfigDef known : new ConfigDef[] {ProducerConfig.configDef(), ConsumerConfig.configDef()}) {
            for (ConfigDef.ConfigKey key : known.configKeys().values()) {
                if (key.hasDefault() && key.defaultValue != null) {
                    System.out.println(key.name + "=" + ConfigDef.convertToString(key.defaultValue, key.type));
                }
            }
            System.out.println();
        }
    }
}
