"""What users can set: the method, the report and the template, as frozen, validated structures."""
