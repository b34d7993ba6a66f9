"""The same two jobs in DuckDB, on Parquet files: the floor on one machine. It prints the seconds that the job took.

usage: duckdb_jobs.py activity DATA OUT FIRST_DAY LAST_DAY | listens DATA OUT
"""
import os
import sys
import time

import duckdb

job, data, out, *days = sys.argv[1:]
os.makedirs(out, exist_ok=True)
db = duckdb.connect()
db.sql("set timezone='UTC'; set preserve_insertion_order=false; set memory_limit='6GB'; set enable_progress_bar=false")


def activity(first, last):
    for name in ("user_events", "purchases", "lookup_user"):
        db.read_parquet(f"{data}/{name}.parquet").create_view(name)
    days = f"partition_date between {int(first)} and {int(last)}"
    db.sql(f"""
      with events as (
        select user_id, partition_date, session_id, event_type, max(event_timestamp) ts,
          arg_max(device_type, (event_timestamp, event_id)) device_type
        from user_events where {days} and user_id is not null and event_type is not null group by all),
      versions as (
        from purchases where {days} qualify 1 = row_number() over (
          partition by partition_date, transaction_id order by purchase_timestamp desc, is_refunded desc, purchase_amount desc)),
      per_user as (
        select user_id, partition_date, count(*) total_events, count(distinct session_id) unique_sessions,
          mode(device_type) most_common_device, mode(event_type) most_common_event_type,
          min(ts) first_event_timestamp, max(ts) last_event_timestamp
        from events group by all),
      bought as (
        select user_id, partition_date, count(*) n, sum(purchase_amount) total, avg(purchase_amount) mean
        from versions where not coalesce(is_refunded, false) and purchase_amount > 0 group by all)
      select per_user.*, username, age_group, country, subscription_tier,
        coalesce(n, 0) total_purchases, coalesce(total, 0) total_purchase_amount, coalesce(mean, 0) avg_purchase_amount
      from per_user left join lookup_user using (user_id) left join bought using (user_id, partition_date)
      where coalesce(is_active, true)""").write_parquet(f"{out}/summary")


def listens():
    db.read_csv(f"{data}/listens.tsv", sep="\t", quotechar="", header=False, columns=dict.fromkeys("abcdef", "text")).create_view("raw")
    db.sql(r"""
      select *, coalesce(track_id, artist || ' — ' || track) track_key from (
        select trim(a) "user", try_cast(b as timestamptz) ts, trim(c) artist_id, trim(d) artist, trim(e) track_id, trim(f) track from raw)
      where regexp_matches("user", '^user_\d{6}$') and ts is not null
        and length(artist) between 1 and 500 and length(track) between 1 and 500""").write_parquet(f"{out}/plays")
    db.read_parquet(f"{out}/plays").create_view("plays")
    db.sql("""
      select "user", n, min(ts) "start", max(ts) "end", count(*) tracks, count(distinct track_key) distinct_tracks from (
        select *, (sum(starts) over (partition by "user" order by ts))::bigint n from (
          select "user", ts, track_key, coalesce(ts - lag(ts) over (partition by "user" order by ts) > interval 20 minute, true)::int starts
          from plays))
      group by all""").write_parquet(f"{out}/sessions")
    db.read_parquet(f"{out}/sessions").create_view("sessions")
    db.sql("""
      select artist, track, count(*) count
      from plays join (from sessions order by tracks desc, date_sub('minute', "start", "end") desc, "start" limit 50) using ("user")
      where ts between "start" and "end" group by all order by count desc, track limit 10""").write_parquet(f"{out}/songs")


began = time.time()
{"activity": activity, "listens": listens}[job](*days)
print(time.time() - began)
