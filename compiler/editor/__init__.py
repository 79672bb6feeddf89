"""Editor support: the language server, and a TextMate grammar that VS Code can load from this folder."""
