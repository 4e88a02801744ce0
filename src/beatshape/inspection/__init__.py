"""What a fitted model rests on."""
