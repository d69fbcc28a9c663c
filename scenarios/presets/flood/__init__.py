"""The parts of the proof-of-work study that turn its keys into traffic and defences."""
