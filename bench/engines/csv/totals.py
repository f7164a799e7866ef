"""Reads every row of a table, and adds up its fields and their lengths."""
import csv
import sys

fields: int = 0
size: int = 0
with open(sys.argv[1], newline="", encoding="latin-1") as table:
    for row in csv.reader(table):
        fields += len(row)
        size += len("".join(row))
print(fields, size)
