"""Files that hold named columns: peak tables, users' sheets and our reports."""
