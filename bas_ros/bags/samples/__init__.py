"""Any bag as poses, commands and goals."""
