"""The bridge to a flight controller, `otolith-mavlink`. docs/mavlink.md is its manual."""
