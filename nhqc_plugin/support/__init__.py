"""What every package stands on: errors, units, memory limits, and careful reading and writing."""
