#!/usr/bin/env bash
# A LIMS hook: hook.sh RAW_FILE RESULTS_FOLDER
# Run it in the folder that holds method.yaml and template.yaml.
set -u
raw=$1 results=$2

gcxgc stats --method method.yaml --template template.yaml --fail-on-missing --by group \
  --output "$results/groups.csv" --summary "$results/summary.json" --quiet -- "$raw"
status=$?

case $status in
  0) echo "ACCEPT" ;;
  3) echo "REVIEW: a compound of the template is missing" ;;
  *) echo "REJECT: see $results/summary.json" ;;
esac
exit "$status"
