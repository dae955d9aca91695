"""Components that go round a core: for export, for measurement and for boards."""
