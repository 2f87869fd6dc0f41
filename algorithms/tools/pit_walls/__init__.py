"""The walls of open pits, and bedding that a slope undercuts."""
