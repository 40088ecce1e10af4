"""Controls and components for the teaching pages."""
