"""Each node's degree within each 10 seconds of event time. Deletes and duplicates are not counted.

streamgen schema --as spark > edges.py
spark-submit --packages PACKAGES deploy/spark/degrees.py edges.py
"""

import argparse
import runpy

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F


def windowed_degrees(edges: DataFrame) -> DataFrame:
    adds = edges.where("is_add").dropDuplicates(["id", "event_time"])
    ends = adds.select("event_time", F.posexplode(F.array("src", "dst")).alias("end", "node"))
    degrees = ends.groupBy(F.window("event_time", "10 seconds"), "node").agg(
        F.count_if(F.col("end") == 0).alias("out_degree"), F.count_if(F.col("end") == 1).alias("in_degree")
    )
    return degrees.select(F.col("window.start").alias("window_start"), "node", "out_degree", "in_degree")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("definition", help="the output of `streamgen schema --as spark`")
    parser.add_argument("--out", metavar="DIR", help="write JSON lines here, not to the console")
    parser.add_argument("--once", action="store_true", help="stop at the end of the topic")
    arguments = parser.parse_args()

    SparkSession.builder.appName("degrees").config("spark.sql.session.timeZone", "UTC").getOrCreate()
    writer = windowed_degrees(runpy.run_path(arguments.definition)["edges"]).writeStream
    if arguments.out:
        writer = writer.format("json").options(
            path=arguments.out, checkpointLocation=f"{arguments.out}/_state"
        )
    else:
        writer = writer.format("console")
    if arguments.once:
        writer = writer.trigger(availableNow=True)
    writer.start().awaitTermination()


if __name__ == "__main__":
    main()
