"""Writes an input of the benchmark. At scale 1: 19 million plays, 30 days with 20 million events, or 90 days with 1,000 each.

usage: generate.py listens|activity|backfill SCALE FOLDER
"""
import sys

import duckdb

job, scale, folder = sys.argv[1], float(sys.argv[2]), sys.argv[3]
db = duckdb.connect()
db.sql("set memory_limit='10GB'; set timezone='UTC'; set enable_progress_bar=false")


def scaled(count):
    return max(1, round(count * scale))


def listens():
    """992 users of skewed size, grouped by user and newest first, like the Last.fm file."""
    db.sql(f"""
      with weights as (select i + 1 u, pow(i + 20, -0.8) w from range(992) r(i)),
      sizes as (select u, greatest(1, round({scaled(19150868)} * w / (select sum(w) from weights)))::bigint n from weights),
      plays as (select u, unnest(range(n)) k from sizes),
      gaps as (select u, k, floor(pow((hash(u, k, 3) % 1000003) / 1000003.0, 3) * 1500000)::bigint tr,
          case when hash(u, k) % 1000 < (case when u % 50 = 0 then 3 else 55 end) then 1300 + hash(k, u, 1) % 9000
               else 120 + hash(k, u, 2) % 240 end gap from plays),
      timed as (select u, tr, timestamp '2005-02-14' + to_seconds((sum(gap) over (partition by u order by k))::bigint) ts from gaps)
      select printf('user_%06d', u), strftime(ts, '%Y-%m-%dT%H:%M:%SZ'),
          case when tr % 31 <> 0 then md5((tr // 9)::text)::uuid::text end, 'Artist Nämé ' || (tr // 9),
          case when tr % 9 <> 0 then md5('t' || tr)::uuid::text end, 'Some Track Title ' || tr
      from timed order by u, ts desc""").write_csv(f"{folder}/listens.tsv", sep="\t", header=False, quotechar="")


def activity(days, events, purchases, users, profiles):
    """With so many events and purchases a day."""
    events, purchases, users, profiles = map(scaled, (events, purchases, users, profiles))
    db.sql(f"""
      select 'e' || i event_id, 'user' || uid user_id,
          ['view', 'click', 'cart', 'search', 'scroll'][1 + (hash(i, 1) % 5)::int] event_type,
          's' || uid || '_' || (hash(i, 2) % 3) session_id, '/p/' || (hash(i, 3) % 50000) page_url,
          ['mobile', 'desktop', 'tablet'][1 + (hash(i, 4) % 3)::int] device_type,
          (timestamp '2024-01-01' + to_days(d::int) + to_seconds((hash(i, 5) % 86400)::bigint))::timestamptz event_timestamp,
          strftime(date '2024-01-01' + d::int, '%Y%m%d')::int partition_date
      from (select i, i // {events} d, floor(pow((hash(i) % 1000003) / 1000003.0, 4) * {users})::bigint uid
            from range({days * events}) r(i))""").write_parquet(f"{folder}/user_events.parquet")
    db.sql(f"""
      select 't' || (i - (hash(i, 9) % 50 = 0)::int) transaction_id,
          'user' || floor(pow((hash(i, 7) % 1000003) / 1000003.0, 4) * {users})::bigint user_id,
          'p' || (hash(i, 3) % 50000) product_id, 'card' payment_method, 'USD' currency,
          ((hash(i, 4) % 20000) / 100.0)::double purchase_amount,
          (timestamp '2024-01-01' + to_days((i // {purchases})::int) + to_seconds((hash(i, 5) % 86400)::bigint))::timestamptz purchase_timestamp,
          hash(i, 6) % 25 = 0 is_refunded, strftime(date '2024-01-01' + (i // {purchases})::int, '%Y%m%d')::int partition_date
      from range({days * purchases}) r(i)""").write_parquet(f"{folder}/purchases.parquet")
    db.sql(f"""
      select 'user' || i user_id, 'name' || i username, 'u' || i || '@example.com' email,
          ['18-24', '25-34', '35-54'][1 + (i % 3)::int] age_group, ['US', 'DE', 'JP', 'BR'][1 + (i % 4)::int] country,
          ['free', 'pro'][1 + (i % 2)::int] subscription_tier, timestamptz '2020-01-01' registration_date, i % 20 <> 7 is_active
      from range({profiles}) r(i)""").write_parquet(f"{folder}/lookup_user.parquet")


{
    "listens": listens,
    "activity": lambda: activity(30, 666667, 33334, 500000, 490000),
    "backfill": lambda: activity(90, 1000, 50, 750, 735),
}[job]()
