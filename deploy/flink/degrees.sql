-- Each node's degree within each 10 seconds of event time. Deletes and duplicates are not counted.
--
--   streamgen schema --as flink > edges.sql
--   sql-client.sh -i edges.sql -f deploy/flink/degrees.sql

SET 'sql-client.execution.result-mode' = 'tableau';
SET 'table.local-time-zone' = 'UTC';

CREATE TEMPORARY VIEW ends AS
SELECT src AS node, TRUE AS leaves, id, event_time FROM edges WHERE is_add
UNION ALL
SELECT dst AS node, FALSE AS leaves, id, event_time FROM edges WHERE is_add;

SELECT
  window_start,
  node,
  COUNT(DISTINCT id) FILTER (WHERE leaves) AS out_degree,
  COUNT(DISTINCT id) FILTER (WHERE NOT leaves) AS in_degree
FROM TABLE(TUMBLE(TABLE ends, DESCRIPTOR(event_time), INTERVAL '10' SECONDS))
GROUP BY window_start, window_end, node;
