# Efficiency, retention and resolution.
# HETP, adjusted times, capacity factors and selectivities need gc_columns in the --method.
include: [BlobID, CompoundName, PeakI, PeakII, columns, neighbour]
thresholds:
  SNR: {min: 50}
exclude_flags: [streak, unresolved, edge, saturated, co-eluting]   # these would bias the variances
sort: [PeakI, PeakII]
