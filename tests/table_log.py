"""A log that keeps what it is told."""


class KeptLog:
    def __init__(self):
        self.notes, self.warnings = [], []

    def note(self, template, /, **values):
        self.notes.append(template.format(**values))

    assume = note

    def warn(self, template, /, **values):
        self.warnings.append(template.format(**values))
