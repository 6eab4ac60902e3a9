// A card: its title, download buttons, legend and caption, over a figure, a small table or a sentence.
// dashboard/plots/render.py says how figures get here.

function element(tag, className, text = "") {
  return Object.assign(document.createElement(tag), {className, textContent: text})
}

// A Bokeh figure in a document of its own, so that nothing else on the page makes it lay out again.
class Figure {
  constructor(holder, tell) {
    this.holder = holder
    this.tell = tell
    this.queue = Promise.resolve()
  }

  // `message` is JSON, of the models and of the part of the figure to show.
  receive(message) {
    this.holder.dataset.pending = Number(this.holder.dataset.pending ?? 0) + 1
    this.queue = this.queue
      .then(() => this.apply(themed(JSON.parse(message))))
      .catch(reportError)
      .finally(() => this.holder.dataset.pending--)
  }

  async apply({figure: {root, whole, models}, home, window, is_map, keep_zoom}) {
    if (whole) {
      this.remove()
      const roots = [nested({id: root}, models, new Set())]
      const {x_range, y_range} = roots[0].attributes
      if (is_map) roots[0].attributes.tags = [...home, ...(window ?? home)]
      else [x_range, y_range].forEach((range, n) => Object.assign(range.attributes, ends(window ?? home, n)))
      const doc = {version: Bokeh.version, title: document.title, roots}
      this.views = await Bokeh.embed.embed_item({doc, root_id: root}, this.holder)
      this.model = [...this.views][0].model
      this.model._tell = this.tell
    } else {
      const ranges = [this.model.x_range.id, this.model.y_range.id]
      const events = Object.entries(models)
        .filter(([id]) => !ranges.includes(id))
        .flatMap(([id, {attributes}]) => Object.entries(attributes).map(([attr, value]) => ({kind: "ModelChanged", model: {id}, attr, new: value})))
      this.model.document.apply_json_patch({events})
    }
    const bounds = window ?? home
    if (is_map && !keep_zoom) this.model.tags = [...home, ...bounds]
    if (is_map) return
    for (const [n, range] of [this.model.x_range, this.model.y_range].entries()) {
      range.setv({reset_start: home[2 * n], reset_end: home[2 * n + 1], ...(keep_zoom ? {} : ends(bounds, n))})
    }
  }

  remove() {
    if (!this.model) return
    const doc = this.model.document
    for (const view of [...this.views]) view.remove()
    Bokeh.documents.splice(Bokeh.documents.indexOf(doc), 1)
    this.holder.replaceChildren()
    this.model = this.views = null
  }
}

function ends(bounds, axis) {
  return {start: bounds[2 * axis], end: bounds[2 * axis + 1]}
}

// Bokeh wants each model written out where it is first mentioned.
function nested(value, models, seen) {
  if (Array.isArray(value)) return value.map((item) => nested(item, models, seen))
  if (value === null || typeof value != "object") return value
  if (value.id in models && Object.keys(value).length == 1) {
    if (seen.has(value.id)) return value
    seen.add(value.id)
    const {name, attributes} = models[value.id]
    return {type: "object", name, id: value.id, attributes: nested(attributes, models, seen)}
  }
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, nested(item, models, seen)]))
}

// The theme's colours and type sizes take the place of the plain ones.
function themed(message) {
  const swaps = globalThis.quakelensSwaps ?? {}
  if (!Object.keys(swaps).length) return message
  for (const model of Object.values(message.figure.models)) {
    const keepsColors = message.stays_light && !/Axis|ColorBar/.test(model.name)
    for (const [name, value] of Object.entries(model.attributes)) {
      if (!keepsColors || name.endsWith("font_size")) model.attributes[name] = swapped(value)
    }
  }
  return message
}

function swapped(value) {
  const swaps = globalThis.quakelensSwaps ?? {}
  return JSON.parse(JSON.stringify(value).replace(/"(#[0-9a-f]{6}|white|[\d.]+px)"/g, (_, old) => `"${swaps[old] ?? old}"`))
}

export function render({model, view}) {
  const [title, downloads] = [element("h2", "", model.title), element("span", "downloads")]
  for (const ending of model.formats) {
    const format = ending == "nc" ? "NetCDF" : ending.toUpperCase()
    const button = element("button", "", format)
    button.title = button.ariaLabel = `Download ${model.title} as ${format}`
    button.onclick = () => model.send_msg({kind: "download", ending})
    downloads.append(button)
  }
  const steps = [-1, 1].map((by) => {
    const button = element("button", "", by < 0 ? "▲" : "▼")
    button.title = button.ariaLabel = `${by < 0 ? "Previous" : "Next"} row of ${model.title}`
    button.onclick = () => model.send_msg({kind: "row", by})
    return button
  })
  downloads.prepend(...steps)
  const [top, caption, text, holder, card] = ["top", "caption", "text", "figure", "heading"].map((name) => element("div", name))
  top.append(title, downloads)
  card.append(top, caption, text, holder)
  Object.assign(holder, {role: "group", ariaLabel: `Figure: ${model.title}`})
  holder.style.height = text.style.minHeight = `calc(${model.body_height} * var(--tall, 1px))`

  function describe() {
    const entries = model.key.map(([label, color]) => {
      const entry = element("span", "entry", label)
      entry.style.setProperty("--color", model.stays_light ? color : swapped(color))
      if (model.stays_light) entry.style.setProperty("--ring", "var(--ring-on-dark)")
      return entry
    })
    caption.replaceChildren(...entries, model.caption)
  }

  const figure = new Figure(holder, (message) => model.send_msg(message))

  function fill() {
    text.innerHTML = model.html // dashboard/framework/markup.py has escaped whatever came from a visitor.
    text.hidden = !model.html
    for (const button of steps) button.hidden = !model.has_rows || Boolean(model.html)
    holder.hidden = !model.draws || Boolean(model.html)
  }

  function askForFigure() {
    describe()
    if (model.draws) model.send_msg({kind: "ready"})
  }

  const frame = () => (model.draws ? view : view.parent).el

  function point() {
    frame().toggleAttribute("data-pointed", model.pointed)
    // Cards above it are still taking their heights.
    if (model.pointed) for (const ms of [100, 900]) setTimeout(() => model.pointed && frame().scrollIntoView({block: "nearest", behavior: "smooth"}), ms)
  }

  model.on("pointed", point)
  model.on("has_rows", fill)
  model.on("key", describe)
  model.on("stays_light", describe)
  model.on("caption", describe)
  model.on("html", fill)
  model.on("stale", () => frame().classList.toggle("stale", model.stale))
  model.on("msg:custom", (bytes) => figure.receive(new TextDecoder().decode(bytes)))
  model.on("remove", () => {
    figure.remove()
    removeEventListener("quakelens-restyle", askForFigure)
  })
  addEventListener("quakelens-restyle", askForFigure)
  fill()
  if (model.pointed) point()
  askForFigure()
  return card
}
