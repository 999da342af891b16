# Amounts, of the blobs that are strong enough to quantify.
# Flag a standard first: gcxgc annotate RUN.h5 --blob ID --standard
include: [BlobID, CompoundName, GroupName, PeakI, PeakII, Volume, Error, PercentResponse,
          InternalStandard, VolumeRatio, SNR, Flags]
thresholds:
  SNR: {min: 10}       # the usual limit of quantitation
exclude_flags: [streak]
sort: [PeakI, PeakII]
