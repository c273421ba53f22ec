//! Which encounters a request asks for.

use std::sync::Arc;

use crate::engine::{AlibiQuery, Change, Event, Grade};
use crate::feed::{choice, quoted, timestamp};
use crate::output::Judgement;
use crate::server::app::App;
use crate::server::problem::{Problem, parameter};

const MARKS: [(&str, Option<Judgement>); 3] = [
    ("confirmed", Some(Judgement::Confirmed)),
    ("dismissed", Some(Judgement::Dismissed)),
    ("unmarked", None),
];

#[derive(Debug, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Filter {
    rule: Option<String>,
    object: Option<String>,
    min_grade: Option<String>,
    min_score: Option<f32>,
    min_priority: Option<f32>,
    open: Option<bool>,
    from: Option<String>,
    to: Option<String>,
    q: Option<String>,
    mark: Option<String>,
    pub sort: Option<String>,
    pub offset: Option<usize>,
    pub limit: Option<usize>,
    pub format: Option<String>,
}

impl Filter {
    pub fn into_test(self, app: &Arc<App>) -> Result<impl Fn(&Event) -> bool + Send + use<>, Problem> {
        let moment = |text: &str| timestamp::moment(text, &app.settings.feed.times);
        let (from, to) =
            (parameter("from", self.from.as_deref(), moment)?, parameter("to", self.to.as_deref(), moment)?);
        AlibiQuery::span(from, to, None).map_err(Problem::bad)?;
        for (name, least) in [("min_score", self.min_score), ("min_priority", self.min_priority)] {
            if let Some(least) = least.filter(|least| !(0.0..=1.0).contains(least)) {
                return Err(Problem::bad(format!("{name}: {least} is not from 0 to 1")));
            }
        }
        let grade = parameter("min_grade", self.min_grade.as_deref(), |text| {
            choice(text, &Grade::ALL.map(|grade| (grade.name(), grade)))
        })?;
        if let Some(name) =
            self.rule.as_deref().filter(|name| app.shared.model.rules.iter().all(|rule| rule.name != *name))
        {
            return Err(Problem::bad(format!("there is no rule {}", quoted(name))));
        }
        let mark = parameter("mark", self.mark.as_deref(), |text| choice(text, &MARKS))?;
        let (is_sought, shared) = (app.search(self.q.as_deref()), app.shared.clone());
        Ok(move |Event { id, change, subject, encounter, .. }: &Event| {
            self.rule.as_ref().is_none_or(|rule| subject.rule == *rule)
                && self.object.as_ref().is_none_or(|id| subject.objects.iter().any(|object| object == id))
                && grade.is_none_or(|least| encounter.grade >= least)
                && self.min_score.is_none_or(|least| encounter.score >= least)
                && self.min_priority.is_none_or(|least| encounter.priority >= least)
                && self.open.is_none_or(|open| open == matches!(change, Change::Opened | Change::Updated))
                && from.is_none_or(|from| encounter.end >= from)
                && to.is_none_or(|to| encounter.start <= to)
                && mark.is_none_or(|wanted| shared.marks.get(*id).map(|mark| mark.verdict) == wanted)
                && subject.objects.iter().any(|id| is_sought(id))
        })
    }
}
