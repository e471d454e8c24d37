"""The one reader of tables: from a file or a DataFrame to columns of numbers and times."""
