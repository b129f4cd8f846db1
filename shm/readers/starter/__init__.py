"""A bridge file to start from, made from what a load test leaves behind.

`sheets` finds a table in a CSV file or a workbook. `run_log`, `lanes` and `sensor_list` read the tables that
an engineer keeps, and `sources` sorts them from the data files. `filling` puts all that in a draft,
`template` is its text, and `write` the whole job.
"""

from shm.readers.starter.write import write_bridge_file

__all__ = ["write_bridge_file"]
