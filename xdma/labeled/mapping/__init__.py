"""Work on labeled data block by block, within the memory."""
