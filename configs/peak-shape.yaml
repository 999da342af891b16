# Width, tailing and tilt, to find overloading, active sites and a failing modulator.
include: [BlobID, CompoundName, PeakI, PeakII, "Size*", "Symmetry*", "Deviation*", "Skewness*",
          "Kurtosis*", Correlation, Orientation, Flags]
exclude: [SizeI, SizeII, SymmetryI, SymmetryII]   # the full box depends on the noise at the foot
w: 10                  # SymmetryII(w) is then the asymmetry factor at a tenth of the height
thresholds:
  SNR: {min: 50}       # the higher moments of weaker blobs are mostly noise
exclude_flags: [streak, unresolved, edge]
