// @ts-check
/// <reference lib="dom" />
// Makes a part of the page look like a fresh copy of it, touching only what differs. So typing,
// focus, selection, scroll and open folds all stay as the user left them.

/** @param {Node} node */
function idOf(node) {
  return node instanceof Element ? node.id : "";
}

/**
 * Whether the user is reading or writing in a row, which must then not vanish under them.
 * @param {Node} node
 * @returns {node is Element}
 */
function isInUse(node) {
  if (!(node instanceof Element) || !node.hasAttribute("data-hold")) return false;
  const hasDraft = [...node.querySelectorAll("textarea")].some(({ value }) => value !== "");
  return hasDraft || node.querySelector("details[open]") !== null;
}

/**
 * @param {Element} old
 * @param {Element} fresh
 */
function copyAttributes(old, fresh) {
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
}

/**
 * For each fresh child, the old one that stands for it: by id, or else the next of its kind.
 * @param {ChildNode[]} olds
 * @param {ChildNode[]} freshOnes
 * @returns {(ChildNode | undefined)[]}
 */
function pairUp(olds, freshOnes) {
  /** @param {Node} node */
  const kindOf = (node) => `${node.nodeName}#${idOf(node)}`;
  const waiting = Map.groupBy(olds.toReversed(), kindOf);
  return freshOnes.map((fresh) => waiting.get(kindOf(fresh))?.pop());
}

/**
 * @param {Element} parent
 * @param {Element} freshParent
 */
function morphChildren(parent, freshParent) {
  const freshOnes = [...freshParent.childNodes];
  const partners = pairUp([...parent.childNodes], freshOnes);
  const paired = new Set(partners);
  for (const old of [...parent.childNodes].filter((old) => !paired.has(old))) {
    if (isInUse(old)) old.setAttribute("data-gone", "");
    else old.remove();
  }
  let next = parent.firstChild;
  freshOnes.forEach((fresh, index) => {
    const partner = partners[index];
    if (partner) morph(partner, fresh);
    while (partner && next && !paired.has(next)) next = next.nextSibling;
    if (next && next === partner) next = next.nextSibling;
    else parent.insertBefore(partner ?? fresh, next);
  });
}

/**
 * @param {Node} old
 * @param {Node} fresh Its children may be moved into `old`.
 */
export function morph(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old instanceof Element && fresh instanceof Element) {
    copyAttributes(old, fresh);
    morphChildren(old, fresh);
  } else {
    old.nodeValue = fresh.nodeValue;
  }
}
