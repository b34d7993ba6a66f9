"""The two jobs in plain PySpark, with no checks, reports or orchestration. It prints the seconds that the job took.

usage: spark_jobs.py activity|backfill DATA OUT FIRST_DAY LAST_DAY | listens DATA OUT [layers]
With SPARK_REMOTE, user-activity's tables are in that server's Iceberg catalog. Without, it starts a Spark and uses Parquet.
"""
import datetime
import os
import sys
import time

from pyspark.sql import SparkSession, Window, functions as F

job, data, out, *options = sys.argv[1:]
remote = "SPARK_REMOTE" in os.environ
local = {"spark.driver.host": "127.0.0.1", "spark.driver.bindAddress": "127.0.0.1", "spark.ui.enabled": "false"}
spark = SparkSession.builder.config(map={} if remote else local).getOrCreate()
spark.conf.set("spark.sql.session.timeZone", "UTC")


def source(name):
    return spark.table(f"default.{name}") if remote else spark.read.parquet(f"{data}/{name}.parquet")


def latest(rows, keys, order):
    return rows.withColumn("n", F.row_number().over(Window.partitionBy(*keys).orderBy(*order))).filter("n = 1").drop("n")


def activity(first, last):
    days = F.col("partition_date").between(int(first), int(last))
    events = latest(source("user_events").filter(days).dropna(subset=["user_id", "event_type"]),
                    ["partition_date", "user_id", "session_id", "event_type"], [F.desc("event_timestamp"), F.desc("event_id")])
    purchases = latest(source("purchases").filter(days), ["partition_date", "transaction_id"],
                       [F.desc("purchase_timestamp"), F.desc("is_refunded"), F.desc("purchase_amount")])
    purchases = purchases.filter("not coalesce(is_refunded, false) and purchase_amount > 0")
    profile = ["username", "age_group", "country", "subscription_tier"]
    users = F.broadcast(source("lookup_user").select("user_id", "is_active", *profile))

    def active(rows):
        return rows.join(users, "user_id", "left").filter("coalesce(is_active, true)")

    per_user = active(events).groupBy("user_id", "partition_date", *profile).agg(
        F.count("*").alias("total_events"), F.countDistinct("session_id").alias("unique_sessions"),
        F.mode("device_type", True).alias("most_common_device"), F.mode("event_type", True).alias("most_common_event_type"),
        F.min("event_timestamp").alias("first_event_timestamp"), F.max("event_timestamp").alias("last_event_timestamp"))
    bought = active(purchases).groupBy("user_id", "partition_date").agg(
        F.count("*").alias("total_purchases"), F.sum("purchase_amount").alias("total_purchase_amount"),
        F.avg("purchase_amount").alias("avg_purchase_amount"))
    summary = per_user.join(bought, ["user_id", "partition_date"], "left").fillna(0)

    if not remote:
        summary.write.mode("overwrite").parquet(f"{out}/summary")
    elif spark.catalog.tableExists("default.pyspark_summary"):
        summary.writeTo("default.pyspark_summary").overwrite(days)
    else:
        summary.writeTo("default.pyspark_summary").using("iceberg").partitionedBy("partition_date").create()


def backfill(first, last):
    day, end = (datetime.datetime.strptime(each, "%Y%m%d") for each in (first, last))
    while day <= end:
        activity(f"{day:%Y%m%d}", f"{day:%Y%m%d}")
        day += datetime.timedelta(days=1)


def through_table(rows, name):
    rows.writeTo(f"default.{name}").using("iceberg").createOrReplace()
    return spark.table(f"default.{name}")


def listens(layers=None):
    """With layers, all lines go to a bronze table and the valid plays from there to a silver one, as in Headrace."""
    columns = "user string, ts string, artist_id string, artist string, track_id string, track string"
    raw = spark.read.options(sep="\t", quote="\u0000").schema(columns).csv(f"{data}/listens.tsv")
    raw = raw.select(*[F.trim(c).alias(c) for c in raw.columns]).withColumn("ts", F.col("ts").try_cast("timestamp"))
    if layers:
        raw = through_table(raw, "pyspark_bronze")
    valid = raw.filter(F.col("user").rlike(r"^user_\d{6}$") & F.col("ts").isNotNull()
                       & F.length("artist").between(1, 500) & F.length("track").between(1, 500))
    keyed = valid.withColumn("track_key", F.coalesce("track_id", F.concat_ws(" — ", "artist", "track")))
    if layers:
        plays = through_table(keyed, "pyspark_silver")
    else:
        keyed.write.mode("overwrite").parquet(f"{out}/plays")
        plays = spark.read.parquet(f"{out}/plays")

    by_time = Window.partitionBy("user").orderBy("ts")
    starts = F.coalesce(F.unix_seconds("ts") - F.unix_seconds(F.lag("ts").over(by_time)) > 1200, F.lit(True)).cast("int")
    plays.withColumn("n", F.sum(starts).over(by_time)).groupBy("user", "n").agg(
        F.min("ts").alias("start"), F.max("ts").alias("end"),
        F.count("*").alias("tracks"), F.countDistinct("track_key").alias("distinct_tracks"),
    ).write.mode("overwrite").parquet(f"{out}/sessions")

    minutes = F.floor((F.unix_seconds("end") - F.unix_seconds("start")) / 60)
    top = spark.read.parquet(f"{out}/sessions").orderBy(F.desc("tracks"), minutes.desc(), "start").limit(50)
    songs = plays.join(F.broadcast(top), "user").filter(F.col("ts").between(F.col("start"), F.col("end")))
    songs.groupBy("artist", "track").count().orderBy(F.desc("count"), "track").limit(10).write.mode("overwrite").parquet(f"{out}/songs")


began = time.time()
{"activity": activity, "backfill": backfill, "listens": listens}[job](*options)
print(time.time() - began)
