// The controls. Each writes one choice to the state, and the page is then drawn again.

const hint = (text) => text && element("span", { className: "hint" }, text);
const panel = (id) => byId(id).lastElementChild;
const optionsOf = (entries) => entries.map(({ name, key, label }) => [name, key ?? label]);

function changing(change) {
  return (event) => {
    change(event.target);
    update();
  };
}

/** A menu of `[value, label]`. */
function menu(label, options, current, choose) {
  const onchange = changing((select) => choose(options[select.selectedIndex][0]));
  const entries = options.map(([value, text]) => element("option", { selected: value === current }, text));
  return element("select", { ariaLabel: label, onchange }, entries);
}

const labelled = (label, control) => element("label", {}, `${label} `, control);
const button = (text, press, ariaLabel = null) => element("button", { ariaLabel, onclick: changing(press) }, text);

function tickBox(checked, tick, ...label) {
  const box = element("input", { type: "checkbox", checked, onchange: changing((input) => tick(input.checked)) });
  return element("label", {}, box, " ", ...label);
}

/** A box for a number. What is not valid is marked, and changes nothing. Left blank, it gives null. */
function numberBox(ariaLabel, value, enter, rules = {}) {
  const oninput = changing((input) => input.validity.valid && enter(input.value === "" ? null : input.valueAsNumber));
  const text = value === null ? "" : String(Number(value.toPrecision(6)));
  return element("input", { type: "number", step: "any", ariaLabel, value: text, oninput, ...rules });
}

const weightBox = (name, value, enter) => numberBox(`Weight of ${name}`, value, enter, { min: 0, required: true });

function termOptions() {
  const { firstYear } = study.groups[0];
  const years = ({ start, stop }) => `${firstYear + start} to ${firstYear + stop - 1}`;
  return study.terms.map((term, index) => [index, `${capitalised(term.name)}, ${years(term)}`]);
}

function buildObjectives() {
  let chosen = study.metrics[0].name;
  const add = () => {
    state.objectives.push({ metric: chosen, term: 0, atLeast: null, atMost: null });
    buildObjectives();
    [...panel("objectives").querySelectorAll("fieldset")].at(-1).querySelector("input").focus();
  };
  const metrics = menu("Metric of a new objective", optionsOf(study.metrics), chosen, (name) => (chosen = name));
  const adding = element("div", { className: "line" }, metrics, button("Add", add, "Add an objective"));
  panel("objectives").replaceChildren(...state.objectives.map(objectiveControls), hint("Another objective:"), adding);
}

function objectiveControls(objective) {
  const metric = named(study.metrics, objective.metric);
  const scale = metric.isShare ? 100 : 1;
  const limit = (key, words) => {
    const enter = (value) => (objective[key] = value === null ? null : value / scale);
    const value = objective[key] === null ? null : objective[key] * scale;
    return labelled(
      words,
      numberBox(`${metric.label}: ${words}`, value, enter, metric.isChance ? { min: 0, max: 100 } : {}),
    );
  };
  const remove = () => {
    state.objectives.splice(state.objectives.indexOf(objective), 1);
    buildObjectives();
    byId("objectives").firstElementChild.focus();
  };
  const hasTerms = metric.hasTerms && study.terms.length > 1;
  const term =
    hasTerms && menu(`${metric.label}: period`, termOptions(), objective.term, (each) => (objective.term = each));
  return element(
    "fieldset",
    {},
    element("legend", {}, titled(metric.label, metric.isShare ? "%" : metric.unit)),
    hint(metric.description),
    term,
    element(
      "div",
      { className: "line limits" },
      limit("atLeast", "at least"),
      limit("atMost", "at most"),
      button("Remove", remove, `Remove ${metric.label}`),
    ),
  );
}

function buildModels() {
  const weights = element("div");
  const pools = study.groups.filter((group) => group.isPool);
  const everyModel = study.canReweight ? [[EVERY_MODEL, "Every model, with equal weights"]] : [];
  const sets = [...optionsOf(pools), ...everyModel, ...optionsOf(study.models)];
  const showWeights = () =>
    weights.replaceChildren(...(study.canReweight ? [...factorControls(), modelControls()] : []));
  const choose = (set) => {
    Object.assign(state, { set, levels: [], weights: [] });
    showWeights();
  };
  showWeights();
  panel("models").replaceChildren(labelled("Start from", menu("Start from", sets, state.set, choose)), weights);
  byId("models").hidden = study.groups.length === 1;
}

/** A tick box and a weight, which are two ways to set one number. */
function weightControls(name, label, weight, setWeight, ...after) {
  const box = weightBox(name, weight, (value) => {
    setWeight(value);
    tick.firstChild.checked = value > 0;
  });
  const switchOn = (isOn) => setWeight(Number((box.value = isOn ? weight || 1 : 0)));
  const tick = tickBox(weight > 0, switchOn, ...label);
  return element("div", { className: "line" }, tick, box, ...after);
}

function factorControls() {
  const factors = new Map();
  for (const [factor, level] of study.models.flatMap((model) => model.levels)) {
    factors.set(factor, (factors.get(factor) ?? new Set()).add(level));
  }
  return [...factors].map(([factor, levels]) => {
    const lines = [...levels].map((level) => {
      const setWeight = (weight) => {
        const others = state.levels.filter((each) => each[0] !== factor || each[1] !== level);
        state.levels = weight === 1 ? others : [...others, [factor, level, weight]];
      };
      return weightControls(`${factor} ${level}`, [level], levelWeight(factor, level), setWeight);
    });
    return element("fieldset", {}, element("legend", {}, `Weights by ${factor}`), lines);
  });
}

function modelControls() {
  const lines = study.models.map((model) => {
    const setWeight = (weight) => {
      state.weights = [...state.weights.filter(([name]) => name !== model.name), [model.name, weight]];
    };
    const share = element("span", { className: "share" });
    return weightControls(model.label, [model.label, hint(model.description)], ownWeight(model), setWeight, share);
  });
  const summary = element("summary", {}, "Each model's weight, and its share");
  return element("details", { open: study.models.every((model) => !model.levels.length) }, summary, lines);
}

function showShares(mix) {
  panel("models")
    .querySelectorAll(".share")
    .forEach((share, index) => {
      share.textContent = percent(mix.weights.get(study.models[index].name) ?? 0);
    });
}

function buildProcedures() {
  const list = element("div");
  const showList = () => {
    const boxes = study.procedures.map((procedure) => {
      const tick = (isShown) => {
        const others = state.hidden.filter((name) => name !== procedure.name);
        state.hidden = isShown ? others : [...others, procedure.name];
      };
      const label = [symbolOf(procedure), procedure.key, hint(procedure.description)];
      return tickBox(!state.hidden.includes(procedure.name), tick, ...label);
    });
    list.replaceChildren(...boxes);
  };
  const keeping = (text, isKept) =>
    button(text, () => {
      state.hidden = study.procedures.filter((each) => !isKept(each)).map((each) => each.name);
      showList();
    });
  const passes = (procedure) => overallOn(chosenMix(), procedure) === VERDICTS.met;
  const buttons = [
    keeping("All", () => true),
    " ",
    keeping("None", () => false),
    " ",
    keeping("Those that pass", passes),
  ];
  showList();
  panel("procedures").replaceChildren(element("p", {}, buttons), list);
}

function buildMetrics() {
  const boxes = study.metrics.map((metric) => {
    const tick = (isShown) => {
      const others = state.metrics.filter((name) => name !== metric.name);
      state.metrics = isShown ? [...others, metric.name] : others;
    };
    const remark = metric.hasTerms || study.terms.length === 1 ? "" : " It keeps its own years in every term.";
    return tickBox(state.metrics.includes(metric.name), tick, metric.label, hint(metric.description + remark));
  });
  panel("metrics").replaceChildren(hint("For the table, and for comparing two procedures."), ...boxes);
}

function buildViews() {
  const tabs = Object.entries(VIEWS).map(([name, { label }]) => {
    const onchange = changing(() => {
      state.view = name;
      buildOptions();
    });
    return element(
      "label",
      {},
      element("input", { type: "radio", name: "view", checked: name === state.view, onchange }),
      label,
    );
  });
  byId("views").replaceChildren(...tabs);
}

function buildOptions() {
  const [metrics, procedures, terms] = [optionsOf(study.metrics), optionsOf(study.procedures), termOptions()];
  const menus = {
    term: ["Period", terms],
    y: ["Up", metrics],
    yTerm: ["Period up", terms],
    x: ["Across", metrics],
    xTerm: ["Period across", terms],
    stock: ["Stock", optionsOf(study.stocks)],
    quantity: ["Quantity", optionsOf(study.quantities)],
    procedure: ["Procedure", procedures],
    other: ["Compared with", procedures],
    compared: ["Metric of the chart", metrics],
  };
  const controls = VIEWS[state.view].options
    .map((key) => [key, ...menus[key]])
    .filter(([, , options]) => options.length > 1)
    .map(([key, label, options]) =>
      labelled(
        label,
        menu(label, options, state[key], (value) => (state[key] = value)),
      ),
    );
  byId("options").replaceChildren(...controls);
}

function buildControls() {
  for (const build of [buildObjectives, buildModels, buildProcedures, buildMetrics, buildViews, buildOptions]) build();
}
