"""Pictures and pages, as bytes."""
