-- Finds money that comes back to an account in three to five transfers within a minute, a little less at each step.
--
--   streamgen stream graph payments --rate 1k --duration 5m --format jsonl --to kafka://127.0.0.1:9092/payments \
--     --plant cycle:type=TRANSFER,size=3-5,every=2s,carry=amount --decoys 0.3 --truth truth.jsonl
--   sql-client.sh -f deploy/flink/cycles.sql     # in another terminal, once the stream has begun
--   streamgen score truth.jsonl kafka://127.0.0.1:9092/alerts

SET 'table.dml-sync' = 'true';
SET 'table.local-time-zone' = 'UTC';

CREATE TABLE transfers (
  src BIGINT,
  dst BIGINT,
  ts BIGINT,
  id BIGINT,
  amount DOUBLE,
  event_time AS TO_TIMESTAMP_LTZ(ts, 3),
  WATERMARK FOR event_time AS event_time - INTERVAL '1' SECOND
) WITH (
  'connector' = 'kafka',
  'topic' = 'payments.TRANSFER',
  'properties.bootstrap.servers' = '127.0.0.1:9092',
  'properties.isolation.level' = 'read_committed',
  'scan.startup.mode' = 'earliest-offset',
  'format' = 'json'
);

CREATE TABLE alerts (shape STRING, edges ARRAY<BIGINT>, ts TIMESTAMP_LTZ(3)) WITH (
  'connector' = 'kafka',
  'topic' = 'alerts',
  'properties.bootstrap.servers' = '127.0.0.1:9092',
  'format' = 'json'
);

-- A path has the account and the time at which it began, its transfers, the accounts that they paid, and the dst, ts
-- and amount of the last one. Each view makes the open paths of the one before it a transfer longer.
CREATE TEMPORARY VIEW paths1 AS
SELECT src AS origin, event_time AS began, ARRAY[id] AS edges, ARRAY[dst] AS paid, dst, ts, amount
FROM transfers;

CREATE TEMPORARY VIEW paths2 AS
SELECT p.origin, p.began, ARRAY_APPEND(p.edges, t.id) AS edges, ARRAY_APPEND(p.paid, t.dst) AS paid,
  t.dst, t.ts, t.amount
FROM paths1 p JOIN transfers t ON t.src = p.dst
WHERE t.event_time BETWEEN p.began AND p.began + INTERVAL '1' MINUTE AND t.ts > p.ts
  AND t.amount BETWEEN 0.975 * p.amount AND p.amount AND p.dst <> p.origin AND NOT ARRAY_CONTAINS(p.paid, t.dst);

CREATE TEMPORARY VIEW paths3 AS
SELECT p.origin, p.began, ARRAY_APPEND(p.edges, t.id) AS edges, ARRAY_APPEND(p.paid, t.dst) AS paid,
  t.dst, t.ts, t.amount
FROM paths2 p JOIN transfers t ON t.src = p.dst
WHERE t.event_time BETWEEN p.began AND p.began + INTERVAL '1' MINUTE AND t.ts > p.ts
  AND t.amount BETWEEN 0.975 * p.amount AND p.amount AND p.dst <> p.origin AND NOT ARRAY_CONTAINS(p.paid, t.dst);

CREATE TEMPORARY VIEW paths4 AS
SELECT p.origin, p.began, ARRAY_APPEND(p.edges, t.id) AS edges, ARRAY_APPEND(p.paid, t.dst) AS paid,
  t.dst, t.ts, t.amount
FROM paths3 p JOIN transfers t ON t.src = p.dst
WHERE t.event_time BETWEEN p.began AND p.began + INTERVAL '1' MINUTE AND t.ts > p.ts
  AND t.amount BETWEEN 0.975 * p.amount AND p.amount AND p.dst <> p.origin AND NOT ARRAY_CONTAINS(p.paid, t.dst);

CREATE TEMPORARY VIEW paths5 AS
SELECT p.origin, p.began, ARRAY_APPEND(p.edges, t.id) AS edges, ARRAY_APPEND(p.paid, t.dst) AS paid,
  t.dst, t.ts, t.amount
FROM paths4 p JOIN transfers t ON t.src = p.dst
WHERE t.event_time BETWEEN p.began AND p.began + INTERVAL '1' MINUTE AND t.ts > p.ts
  AND t.amount BETWEEN 0.975 * p.amount AND p.amount AND p.dst <> p.origin AND NOT ARRAY_CONTAINS(p.paid, t.dst);

-- The alert's ts is the time at which it is raised, so the score's delay is that of the whole system.
INSERT INTO alerts
SELECT 'cycle', edges, CURRENT_ROW_TIMESTAMP() FROM (
  SELECT origin, dst, edges FROM paths3
  UNION ALL SELECT origin, dst, edges FROM paths4
  UNION ALL SELECT origin, dst, edges FROM paths5
) WHERE dst = origin;
