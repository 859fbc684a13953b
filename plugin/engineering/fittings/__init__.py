"""Places and sizes air valves, washouts, line valves, thrust blocks and marker posts."""
