"""What one provider or format does in its own way. Each file makes a CF dataset of it."""
