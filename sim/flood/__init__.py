"""The event simulation of a service under load, and its defences."""
