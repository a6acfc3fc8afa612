"""What is read off one field: values, centers, regions, paths and level sets."""
