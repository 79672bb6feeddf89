"""The least load to move between substations so that an area is secure."""
