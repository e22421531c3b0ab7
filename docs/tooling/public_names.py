"""Griffe extensions that make the reference show names and defaults as users write them."""

import griffe


class FunctionsBeforeModules(griffe.Extension):
    """Resolve a public name to its function where a module has the same name, as `emrom_forms.energy` does.

    Python gives the function, because the package imports it. Static analysis would give the module.
    """

    def on_package(self, *, pkg: griffe.Module, **_: object) -> None:
        """Put each such function in the place of its module, or of the alias that leads there."""
        for name, member in list(pkg.members.items()):
            if member.is_alias and not member.target_path.startswith(f"{pkg.name}."):
                continue
            target = member.final_target if member.is_alias else member
            namesake = target.members.get(name) if target.is_module else None
            if isinstance(namesake, griffe.Function):
                del pkg.members[name]
                pkg.set_member(name, namesake)


class DefaultsByValue(griffe.Extension):
    """Show a default that is a constant of its module by its value, since users do not know its name."""

    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        """Replace such defaults in a function's parameters."""
        for parameter in func.parameters:
            if isinstance(parameter.default, griffe.ExprName):
                constant = func.module.members.get(parameter.default.name)
                if isinstance(constant, griffe.Attribute):
                    parameter.default = constant.value
