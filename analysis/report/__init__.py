"""Results for people: pages, their sections and plots, and numbers as text."""
