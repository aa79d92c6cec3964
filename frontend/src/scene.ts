/** The three.js scene of a cell, in the cell's frame: metres, z up. It draws only on a change. */
import * as THREE from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import type { Geometry, Schemas } from "./api";
import { colour } from "./theme";

export interface Pose {
  joints: number[];
  /** With an outline and a height, it is an object to pick. */
  targets: {
    position: number[];
    path: number[][];
    outline?: number[][] | null;
    height?: number | null;
  }[];
  width?: number | null;
  aim: number[] | null;
}

const vector = ([x, y, z]: number[]) => new THREE.Vector3(x, y, z);
const matrix = (rows: number[][]) => new THREE.Matrix4().fromArray(rows.flat()).transpose();
const solid = (name: string) => new THREE.MeshLambertMaterial({ color: colour(name) });
const ink = (name: string) => new THREE.LineBasicMaterial({ color: colour(name) });
const through = (points: number[][]) =>
  new THREE.BufferGeometry().setFromPoints(points.map(vector));

function outline({ x, y, z }: Schemas["Box"], name: string) {
  const box = new THREE.BoxGeometry(x[1] - x[0], y[1] - y[0], z[1] - z[0]);
  const edges = new THREE.LineSegments(new THREE.EdgesGeometry(box), ink(name));
  edges.position.copy(vector([x, y, z].map(([low, high]) => (low + high) / 2)));
  return edges;
}

function frustum(camera: Schemas["CameraView"]) {
  const depth = camera.mount === "base" ? 0.2 : 0.08;
  const [x, y] = [camera.width, camera.height].map((side) => (depth * side) / 2 / camera.focal_px);
  const corners = [-1, 1, 1, -1].map((side, k) => [side * x, k < 2 ? y : -y, depth]);
  const edges = corners.flatMap((at, k) => [[0, 0, 0], at, at, corners[(k + 1) % 4]]);
  const lines = new THREE.LineSegments(through(edges), ink("dim"));
  lines.applyMatrix4(matrix(camera.pose));
  return lines;
}

function limb(to: THREE.Vector3, radius: number, name: string) {
  const mesh = new THREE.Mesh(new THREE.CapsuleGeometry(radius, to.length(), 6, 16), solid(name));
  mesh.position.copy(to).multiplyScalar(0.5);
  mesh.quaternion.setFromUnitVectors(new THREE.Vector3(0, 1, 0), to.clone().normalize());
  return mesh;
}

function prism(points: number[][], depth: number) {
  const shape = new THREE.Shape(points.map(([x, y]) => new THREE.Vector2(x, y)));
  return new THREE.ExtrudeGeometry(shape, { depth, bevelEnabled: false }).translate(
    0,
    0,
    -depth / 2,
  );
}

function shell(corners: number[][]) {
  const [shape, paint] = [through(corners), solid("text")];
  shape.computeVertexNormals();
  paint.side = THREE.DoubleSide;
  return new THREE.Mesh(shape, paint);
}

function cup(rim: number) {
  const mesh = new THREE.Mesh(new THREE.CylinderGeometry(rim, 0.6 * rim, rim, 24), solid("text"));
  mesh.rotateX(Math.PI / 2).position.z = -rim / 2;
  return mesh;
}

/** Where to look from, and at what, to have a catch's last metres or else the arms in view. */
function viewpoint({ arms, focus, ball_radius }: Geometry) {
  if (ball_radius) return [vector([2.3, -3.9, 1.7]), vector([0.8, 0, 0.55])];
  const far = Math.max(focus[0] + 0.2, ...arms.map(({ links }) => links[0][0][3]));
  const middle = vector([far / 2, 0, 0.3]);
  return [middle.clone().addScaledVector(vector([0.45, -0.85, 0.35]), 1.4 + 0.8 * far), middle];
}

function dispose(root: THREE.Object3D) {
  root.traverse((part) => {
    const drawn = part as THREE.Mesh<THREE.BufferGeometry, THREE.Material>;
    drawn.geometry?.dispose();
  });
}

export class CellScene {
  private renderer = new THREE.WebGLRenderer({ antialias: true, alpha: true });
  private scene = new THREE.Scene();
  private camera = new THREE.PerspectiveCamera(34, 1, 0.05, 60);
  private controls: OrbitControls;
  private observer = new ResizeObserver(() => this.resize());
  private joints: THREE.Object3D[] = [];
  private fingers: THREE.Mesh[] = [];
  private moving = new THREE.Group();
  private paints = { ball: solid("success"), aim: solid("aim"), path: ink("accent") };
  private shown = "";
  private frame = 0;

  constructor(
    private host: HTMLElement,
    private geometry: Geometry,
  ) {
    const [eye, target] = viewpoint(geometry);
    const [side, middle] = geometry.ball_radius ? [10, 3] : [2 * target.x + 0.8, target.x];
    const floor = new THREE.GridHelper(
      side,
      geometry.ball_radius ? 20 : 10,
      colour("line"),
      colour("line"),
    );
    floor.rotateX(Math.PI / 2).position.set(middle, 0, geometry.floor_z);
    const [sky, sun] = [
      new THREE.AmbientLight(0xffffff, 1.4),
      new THREE.DirectionalLight(0xffffff, 2),
    ];
    sun.position.set(1, -2, 4);
    this.scene.add(floor, sky, sun, this.moving);
    if (geometry.zone) this.scene.add(outline(geometry.zone, "dim"));
    for (const box of geometry.keep_out) this.scene.add(outline(box, "miss"));
    const [first, second] = geometry.arms.map((arm, index) => this.buildArm(arm, !index));
    const mounts: Record<string, THREE.Object3D> = {
      base: this.scene,
      flange: first,
      "second-flange": second,
    };
    for (const camera of geometry.cameras) mounts[camera.mount].add(frustum(camera));
    this.camera.up.set(0, 0, 1);
    this.camera.position.copy(eye);
    this.controls = new OrbitControls(this.camera, this.renderer.domElement);
    this.controls.target.copy(target);
    this.controls.addEventListener("change", () => this.draw());
    this.controls.update();
    host.append(this.renderer.domElement);
    this.observer.observe(host);
  }

  /** Returns the flange. */
  private buildArm({ links, radii }: Schemas["ArmView"], isFirst: boolean) {
    const { floor_z, jaws, tool } = this.geometry;
    const stand = new THREE.Mesh(
      new THREE.CylinderGeometry(0.11, 0.14, Math.abs(floor_z), 24),
      solid("line"),
    );
    stand.rotateX(Math.PI / 2).position.set(links[0][0][3], links[0][1][3], floor_z / 2);
    this.scene.add(stand);
    const frames: THREE.Object3D[] = [this.scene];
    links.forEach((rows, index) => {
      const [place, turning, parent] = [new THREE.Group(), new THREE.Group(), frames[index]];
      place.applyMatrix4(matrix(rows));
      const isTool = index === links.length - 1;
      const radius = radii[Math.max(index - 1, 0)] * (isTool ? 0.35 : 1.05 - 0.06 * index);
      const from = index ? new THREE.Vector3() : place.position.clone().setZ(0);
      const span = place.position.clone().sub(from);
      if (span.length() > 1e-4 && !(isTool && tool && isFirst)) {
        const mesh = limb(span, radius, "arm");
        mesh.position.add(from);
        parent.add(mesh);
      }
      parent.add(place.add(turning));
      frames.push(turning);
    });
    this.joints.push(...frames.slice(1, -2));
    const [flange, tip] = frames.slice(-2);
    if (!isFirst) return flange;
    if (jaws) {
      this.fingers = [0, 1].map(
        () => new THREE.Mesh(new THREE.BoxGeometry(...jaws), solid("text")),
      );
      tip.add(...this.fingers);
    }
    tip.add(tool ? shell(tool) : cup(radii[radii.length - 1]));
    return flange;
  }

  show(pose: Pose | null) {
    const key = JSON.stringify(pose, (_, v) => (typeof v === "number" ? v.toFixed(3) : v));
    if (!pose || key === this.shown) return;
    this.shown = key;
    pose.joints.forEach((angle, index) => {
      this.joints[index].rotation.z = angle;
    });
    dispose(this.moving);
    this.moving.clear();
    const [depth, , length] = this.geometry.jaws ?? [0, 0, 0];
    this.fingers.forEach((finger, side) => {
      finger.position.set((side - 0.5) * ((pose.width ?? 0.07) + depth), 0, -length / 2);
    });
    for (const { position, path, outline, height } of pose.targets) {
      const shape =
        outline && height
          ? prism(outline, height)
          : new THREE.SphereGeometry(1.3 * (this.geometry.ball_radius ?? 0.015));
      this.mark(position, shape, "ball");
      this.moving.add(new THREE.Line(through(path), this.paints.path));
    }
    if (pose.aim) this.mark(pose.aim, new THREE.OctahedronGeometry(depth ? 0.01 : 0.03), "aim");
    this.draw();
  }

  private mark(at: number[], shape: THREE.BufferGeometry, paint: "ball" | "aim") {
    const mesh = new THREE.Mesh(shape, this.paints[paint]);
    mesh.position.copy(vector(at));
    this.moving.add(mesh);
  }

  private resize() {
    const { clientWidth: width, clientHeight: height } = this.host;
    this.renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
    this.renderer.setSize(width, height, false);
    this.camera.aspect = width / Math.max(height, 1);
    this.camera.updateProjectionMatrix();
    this.draw();
  }

  private draw() {
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      this.renderer.render(this.scene, this.camera);
    });
  }

  close() {
    cancelAnimationFrame(this.frame);
    this.observer.disconnect();
    this.controls.dispose();
    dispose(this.scene);
    this.renderer.dispose();
    this.renderer.forceContextLoss();
    this.renderer.domElement.remove();
  }
}
