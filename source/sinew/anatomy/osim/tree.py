"""Making a tree of a model's joints, which may point either way, close loops or leave a body loose."""

from dataclasses import replace

from sinew.anatomy.body import GROUND, Bone, Coordinate, Joint, Loop
from sinew.anatomy.osim.document import Node
from sinew.anatomy.osim.joints import free_joint, reversed_axes


def as_tree(
    joints: dict[Node, Joint], bodies: list[Node], bones: dict[str, Bone], coordinates: dict[str, Coordinate]
) -> tuple[list[Joint], list[Loop]]:
    """Joints that hang each bone once from the ground, and the loops that the others close.

    As in OpenSim, a loose body gets a free joint, and a loop is cut through a bone whose halves are then welded.
    Those add to ``bones`` and ``coordinates``.
    """
    reached, waiting, tree, loops = {GROUND}, dict(joints), {}, []
    while waiting or len(reached) <= len(bones):
        forward = [node for node, joint in waiting.items() if joint.parent in reached]
        for node in forward or [node for node, joint in waiting.items() if joint.child in reached][:1]:
            joint = waiting.pop(node) if forward else _reversed(waiting.pop(node))
            if joint.parent == joint.child:
                raise node.error(f"it joins {joint.child} to itself.")
            if joint.child in reached:
                joint = _cut(node, joint, bones, loops)
            tree[node] = joint
            reached.add(joint.child)
            break
        else:
            children = {joint.child for joint in waiting.values()}
            loose = min((node for node in bodies if node.name not in reached), key=lambda node: node.name in children)
            tree[loose], own = free_joint(loose.name)
            coordinates |= {coordinate.name: coordinate for coordinate in own}
            reached.add(loose.name)
            loose.note("no joint holds it, so it has a free one, as in OpenSim.")
    return [tree[node] for node in dict.fromkeys([*joints, *tree])], loops


def _reversed(joint: Joint) -> Joint:
    ends = joint.child_position, joint.child_rotation, joint.parent_position, joint.parent_rotation
    return Joint(joint.name, joint.child, joint.parent, *ends, tuple(reversed_axes(joint.axes)))


def _cut(node: Node, joint: Joint, bones: dict[str, Bone], loops: list[Loop]) -> Joint:
    name = f"{joint.child}_{joint.name}"
    while name in bones:
        name += "_"
    whole = bones.get(joint.child, Bone(GROUND))
    half = replace(whole, mass=whole.mass / 2, inertia=tuple(value / 2 for value in whole.inertia))
    bones[name] = replace(half, name=name)
    if joint.child != GROUND:
        bones[joint.child] = half
    loops.append(Loop(joint.name, joint.child, name, kind="weld"))
    node.note(f"it closes a loop, so it holds {name}, a half of {joint.child} that is welded to the other.")
    return replace(joint, child=name)
