"""What every analysis uses: inputs, records, pairing, CF rules, blocks and results."""
