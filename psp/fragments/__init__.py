"""The fragment picker."""
