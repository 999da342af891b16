#!/usr/bin/env bash
# Makes the simulated sample data again: `make sample-data`.
set -euo pipefail
cd "$(dirname "$0")"
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

simulate() { gcxgc simulate -o "$1" --truth "truth/${1%.*}.csv" "${@:2}"; }
simulate fuel_a.h5 --source 1 --seed 1
simulate fuel_a_repeat.h5 --source 1 --seed 2 --amount 1.2 --shift1 0.1 --shift2 0.03
simulate fuel_b.h5 --source 2 --seed 3 --shift1 -0.07 --shift2 -0.02
simulate spill.cdf --source 1 --seed 4 --amount 0.8 --shift1 0.07 --shift2 0.02 --weathering 0.15
simulate ms.cdf --seed 5 --compounds 40 --apart 0.5 --modulations 50 --samples 200 --save-library ms.msp

# The truth is a peak table, so it can lend its names to the blobs of its run.
grep -E '^(CompoundName|n-C|Internal)' truth/fuel_a.csv > "$scratch/known.csv"
gcxgc template "$scratch/known.csv" --modulation 4 -o "$scratch/known.yaml"
gcxgc annotate fuel_a.h5 --template "$scratch/known.yaml" -o "$scratch/named.h5"
standard=$(gcxgc stats "$scratch/named.h5" | grep 'Internal standard' | cut -d, -f1)
gcxgc annotate "$scratch/named.h5" --blob "$standard" --standard
gcxgc template "$scratch/named.h5" -o "$scratch/template.yaml" \
  --add-region Triaromatics '15,3.4 23.4,3.5 23.4,4.3 15,4.3' \
  --add-region Biomarkers '23.4,1.5 31.5,1.5 31.5,2.8 23.4,2.8' \
  --add-region Alkanes '5,0.2 31.5,0.2 31.5,1.0 5,0.8' \
  --add-region Cycloalkanes '5,0.8 31.5,1.0 31.5,1.5 23.4,1.6 5,1.4' \
  --add-region Monoaromatics '5,1.4 23.4,1.6 23.4,2.6 5,2.3' \
  --add-region Diaromatics '5,2.3 23.4,2.6 23.4,3.5 5,3.2'
cp "$scratch/template.yaml" template.yaml
