// Every path of a reduction, drawn as SVG.

import dagre from "@dagrejs/dagre";
import type { GraphNode } from "./protocol";

/** The size of a character in the graph's font, which `style.css` sets. */
const CHAR_WIDTH = 7.3;
const LINE_HEIGHT = 26;
const MAX_LABEL = 60;

interface Point { x: number; y: number }

function svg(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]): SVGElement {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

function choicesTo(nodes: GraphNode[], index: number): number[] {
  const parent = nodes[index]?.parent;
  return parent ? [...choicesTo(nodes, parent[0]), parent[1]] : [];
}

function label({ text }: GraphNode): string {
  return text.length > MAX_LABEL ? `${text.slice(0, MAX_LABEL - 1)}…` : text;
}

/** `goTo` is given the choices that lead to a term that is clicked. */
export function drawGraph(nodes: GraphNode[], goTo: (choices: number[]) => void): SVGElement {
  const graph = new dagre.graphlib.Graph().setGraph({ nodesep: 16, ranksep: 30, marginx: 8, marginy: 8 });
  nodes.forEach((node, index) => {
    graph.setNode(String(index), { width: CHAR_WIDTH * label(node).length + 16, height: LINE_HEIGHT });
    for (const target of new Set(node.edges.map(([to]) => to))) {
      const rules = node.edges.filter(([to]) => to === target).map(([, rule]) => rule).join(", ");
      graph.setEdge(String(index), String(target), { rules, width: CHAR_WIDTH * rules.length, height: 12, labeloffset: 4 });
    }
  });
  dagre.layout(graph);
  const edges = graph.edges().map((edge) => {
    const { points, rules, x, y } = graph.edge(edge) as Point & { points: Point[]; rules: string };
    const line = svg("polyline", { points: points.map((it) => `${it.x},${it.y}`).join(" "), "marker-end": "url(#arrow)" });
    return svg("g", { class: "edge" }, line, svg("text", { x, y }, rules));
  });
  const boxes = nodes.map((node, index) => {
    const { x, y, width, height } = graph.node(String(index)) as Point & { width: number; height: number };
    const kind = node.isCut ? "cut" : node.edges.length === 0 ? "normal" : "";
    const outline = svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: 6 });
    const parts = [svg("title", {}, node.text), outline, svg("text", { x, y }, label(node))];
    const box = svg("g", { class: `node ${kind}`, role: "button", tabindex: 0 }, ...parts);
    box.onclick = () => goTo(choicesTo(nodes, index));
    box.onkeydown = ({ key }) => key === "Enter" && goTo(choicesTo(nodes, index));
    return box;
  });
  const head = { id: "arrow", viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 7, markerHeight: 7, orient: "auto" };
  const { width, height } = graph.graph() as { width: number; height: number };
  return svg("svg", { width, height }, svg("marker", head, svg("path", { d: "M0 0L8 4L0 8z" })), ...edges, ...boxes);
}
