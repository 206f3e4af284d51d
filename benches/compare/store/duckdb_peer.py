"""Runs SQL in DuckDB, and prints the seconds that took, without Python's start, on stderr."""

import sys
import time

import duckdb


def main(database: str, sql: str) -> None:
    is_query = sql.startswith("SELECT")
    start = time.perf_counter()
    with duckdb.connect(database, read_only=is_query) as connection:
        rows = connection.execute(sql).fetchall()
    print(time.perf_counter() - start, file=sys.stderr)
    if is_query:
        sys.stdout.writelines(f"{row[0]}\n" for row in rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
