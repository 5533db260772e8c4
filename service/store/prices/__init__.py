"""The series and their prices."""
