# Every statistic of every included blob.
# Those that need an internal standard, or gc_columns in the method, are empty without.
include: [all]
