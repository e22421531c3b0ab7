"""A Griffe extension that lets the reference name functions as users do."""

import griffe


class FunctionsBeforeModules(griffe.Extension):
    """Resolve a public name to its function where a module has the same name, as `emrom_forms.energy` does.

    Python gives the function, because the package imports it. Static analysis would give the module.
    """

    def on_package(self, *, pkg: griffe.Module, **_: object) -> None:
        """Put each such function in the place of its module, or of the alias that leads there."""
        for name in map(str, pkg.exports or ()):
            member = pkg.members[name]
            target = member.final_target if member.is_alias else member
            if target.is_module and name in target.members:
                del pkg.members[name]
                pkg.set_member(name, target.members[name])
