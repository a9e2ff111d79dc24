"""Run by Blender's Python: opens a character, and writes where its joints are at some times. It may also render."""

import json
import sys

import bpy

file, result, *picture = sys.argv[1:]
bpy.ops.wm.read_factory_settings(use_empty=True)
scene = bpy.context.scene
if file.endswith(".glb"):
    bpy.ops.import_scene.gltf(filepath=file)
elif file.endswith(".bvh"):
    bpy.ops.import_anim.bvh(filepath=file, global_scale=0.01, update_scene_fps=True)
else:
    bpy.ops.wm.usd_import(filepath=file)
    scene.render.fps = 30  # Blender takes time codes for frames, whatever their rate.
(rig,) = (each for each in scene.objects if each.type == "ARMATURE")
skins = [each for each in scene.objects if any(change.type == "ARMATURE" for change in each.modifiers)]
joints, shapes = [], {}
with open(result) as asked:
    for time in json.load(asked):
        scene.frame_set(round(time * scene.render.fps / scene.render.fps_base) + file.endswith(".bvh"))
        joints.append({bone.name: list(rig.matrix_world @ bone.head) for bone in rig.pose.bones})
for skin in skins:
    shapes |= {key.name: key.value for key in skin.data.shape_keys.key_blocks[1:]} if skin.data.shape_keys else {}
meshes = {each.name: [len(each.data.uv_layers), len(each.data.materials)] for each in skins}
with open(result, "w") as found:
    json.dump({"joints": joints, "shapes": shapes, "meshes": meshes}, found)

if picture:
    hips = rig.matrix_world @ rig.pose.bones["Hips"].head
    bpy.ops.object.camera_add(location=(hips.x - 0.9, hips.y + 2.9, hips.z + 0.5))
    scene.camera = bpy.context.object
    scene.camera.rotation_euler = (hips - scene.camera.location).to_track_quat("-Z", "Y").to_euler()
    bpy.ops.object.light_add(type="SUN", rotation=(0.9, 0.0, 3.0))
    bpy.context.object.data.energy, scene.world = 3.0, bpy.data.worlds.new("Grey")
    scene.world.node_tree.nodes["Background"].inputs[0].default_value = (0.4, 0.42, 0.45, 1.0)
    scene.render.engine, scene.cycles.samples, scene.render.filepath = "CYCLES", 12, picture[0]
    scene.render.resolution_x, scene.render.resolution_y = 480, 560
    bpy.ops.render.render(write_still=True)
