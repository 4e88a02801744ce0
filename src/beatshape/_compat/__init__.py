"""All that exists only so that earlier releases' programs and files keep working."""
